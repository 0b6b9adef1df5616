#!/bin/sh
set -e
mkdir -p /run/bonsai && cd /run/bonsai && rm -f ready

# containerlab adds the links after the container has started, and gives them no addresses.
for device in eth1 eth2 eth3 eth4 eth5; do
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
address replace 198.18.0.1 dev lo
END
[ ! -d /proc/sys/net/ipv6 ] || ip -6 -batch - <<END
address replace 2001:2::1 dev lo
END
[ ! -e /proc/sys/net/ipv4/conf/eth1/rp_filter ] || echo 0 >/proc/sys/net/ipv4/conf/eth1/rp_filter
[ ! -e /proc/sys/net/ipv6/conf/eth1/accept_dad ] || echo 0 >/proc/sys/net/ipv6/conf/eth1/accept_dad
[ ! -e /proc/sys/net/ipv4/conf/eth2/rp_filter ] || echo 0 >/proc/sys/net/ipv4/conf/eth2/rp_filter
[ ! -e /proc/sys/net/ipv6/conf/eth2/accept_dad ] || echo 0 >/proc/sys/net/ipv6/conf/eth2/accept_dad
[ ! -e /proc/sys/net/ipv4/conf/eth3/rp_filter ] || echo 0 >/proc/sys/net/ipv4/conf/eth3/rp_filter
[ ! -e /proc/sys/net/ipv6/conf/eth3/accept_dad ] || echo 0 >/proc/sys/net/ipv6/conf/eth3/accept_dad
[ ! -e /proc/sys/net/ipv4/conf/eth4/rp_filter ] || echo 0 >/proc/sys/net/ipv4/conf/eth4/rp_filter
[ ! -e /proc/sys/net/ipv6/conf/eth4/accept_dad ] || echo 0 >/proc/sys/net/ipv6/conf/eth4/accept_dad
[ ! -e /proc/sys/net/ipv4/conf/eth5/rp_filter ] || echo 0 >/proc/sys/net/ipv4/conf/eth5/rp_filter
[ ! -e /proc/sys/net/ipv6/conf/eth5/accept_dad ] || echo 0 >/proc/sys/net/ipv6/conf/eth5/accept_dad
ip -4 -batch - <<END
address replace 198.19.0.0/31 dev eth1
link set dev eth1 mtu 9500 up
address replace 198.19.0.4/31 dev eth2
link set dev eth2 mtu 9500 up
address replace 198.19.0.11/31 dev eth3
link set dev eth3 mtu 9500 up
address replace 198.19.0.13/31 dev eth4
link set dev eth4 mtu 9500 up
address replace 198.19.128.1/30 dev eth5
link set dev eth5 mtu 1500 up
rule add priority 2001 iif eth5 unreachable
END
[ ! -d /proc/sys/net/ipv6 ] || ip -6 -batch - <<END
address replace 2001:2:0:1::1/64 dev eth5 nodad
rule add priority 2001 iif eth5 unreachable
END
ip -4 -batch - <<END
route replace 198.18.0.2/32 metric 10 proto static src 198.18.0.1 nexthop via 198.19.0.1 dev eth1
route replace 198.18.0.3/32 metric 20 proto static src 198.18.0.1 nexthop via 198.19.0.5 dev eth2
route replace 198.18.0.4/32 metric 25 proto static src 198.18.0.1 nexthop via 198.19.0.10 dev eth3
route replace 198.18.0.5/32 metric 15 proto static src 198.18.0.1 nexthop via 198.19.0.10 dev eth3
route replace 198.18.0.6/32 metric 1 proto static src 198.18.0.1 nexthop via 198.19.0.12 dev eth4
route replace 198.18.0.7/32 metric 26 proto static src 198.18.0.1 nexthop via 198.19.0.10 dev eth3
END

bonsai run /etc/bonsai/bonsai.yaml &
echo $! >bonsai.pid
touch ready

# The links would go with the container, so it outlives its daemons.
while :; do sleep 86400 & wait $! || :; done
