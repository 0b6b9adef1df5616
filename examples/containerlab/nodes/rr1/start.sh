#!/bin/sh
set -e
mkdir -p /run/bonsai && cd /run/bonsai && rm -f ready

# containerlab adds the links after the container has started, and gives them no addresses.
for device in eth1 eth2; do
  until ip link show dev $device >/dev/null 2>&1; do sleep 0.2; done
done

[ ! -e /proc/sys/net/ipv4/ip_forward ] || echo 1 >/proc/sys/net/ipv4/ip_forward
[ ! -e /proc/sys/net/ipv4/conf/all/rp_filter ] || echo 0 >/proc/sys/net/ipv4/conf/all/rp_filter
[ ! -e /proc/sys/net/ipv4/fib_multipath_hash_policy ] || echo 1 >/proc/sys/net/ipv4/fib_multipath_hash_policy
[ ! -e /proc/sys/net/ipv4/icmp_ratemask ] || echo 0 >/proc/sys/net/ipv4/icmp_ratemask
[ ! -e /proc/sys/net/ipv6/icmp/ratelimit ] || echo 0 >/proc/sys/net/ipv6/icmp/ratelimit
[ ! -e /proc/sys/net/ipv6/conf/all/disable_ipv6 ] || echo 0 >/proc/sys/net/ipv6/conf/all/disable_ipv6
[ ! -e /proc/sys/net/ipv6/conf/all/accept_dad ] || echo 0 >/proc/sys/net/ipv6/conf/all/accept_dad
ip -4 -batch - <<END
link set dev lo up
address replace 198.18.0.6 dev lo
END
[ ! -d /proc/sys/net/ipv6 ] || ip -6 -batch - <<END
address replace 2001:2::6 dev lo
END
[ ! -e /proc/sys/net/ipv4/conf/eth1/rp_filter ] || echo 0 >/proc/sys/net/ipv4/conf/eth1/rp_filter
[ ! -e /proc/sys/net/ipv6/conf/eth1/accept_dad ] || echo 0 >/proc/sys/net/ipv6/conf/eth1/accept_dad
[ ! -e /proc/sys/net/ipv4/conf/eth2/rp_filter ] || echo 0 >/proc/sys/net/ipv4/conf/eth2/rp_filter
[ ! -e /proc/sys/net/ipv6/conf/eth2/accept_dad ] || echo 0 >/proc/sys/net/ipv6/conf/eth2/accept_dad
ip -4 -batch - <<END
address replace 198.19.0.12/31 dev eth1
link set dev eth1 mtu 9500 up
address replace 198.19.0.14/31 dev eth2
link set dev eth2 mtu 9500 up
END
ip -4 -batch - <<END
route replace 198.18.0.1/32 metric 1 proto static src 198.18.0.6 nexthop via 198.19.0.13 dev eth1
route replace 198.18.0.2/32 metric 11 proto static src 198.18.0.6 nexthop via 198.19.0.13 dev eth1 nexthop via 198.19.0.15 dev eth2
route replace 198.18.0.3/32 metric 21 proto static src 198.18.0.6 nexthop via 198.19.0.13 dev eth1
route replace 198.18.0.4/32 metric 26 proto static src 198.18.0.6 nexthop via 198.19.0.13 dev eth1
route replace 198.18.0.5/32 metric 16 proto static src 198.18.0.6 nexthop via 198.19.0.13 dev eth1
route replace 198.18.0.7/32 metric 27 proto static src 198.18.0.6 nexthop via 198.19.0.13 dev eth1
END

bonsai run /etc/bonsai/bonsai.yaml &
echo $! >bonsai.pid
touch ready

# The links would go with the container, so it outlives its daemons.
while :; do sleep 86400 & wait $! || :; done
