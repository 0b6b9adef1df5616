#!/bin/sh
set -e
mkdir -p /run/bonsai && cd /run/bonsai && rm -f ready

# containerlab adds the links after the container has started, and gives them no addresses.
for device in eth1; do
  until ip link show dev $device >/dev/null 2>&1; do sleep 0.2; done
done

[ ! -e /proc/sys/net/ipv4/ip_forward ] || echo 0 >/proc/sys/net/ipv4/ip_forward
[ ! -e /proc/sys/net/ipv4/conf/all/rp_filter ] || echo 0 >/proc/sys/net/ipv4/conf/all/rp_filter
[ ! -e /proc/sys/net/ipv4/fib_multipath_hash_policy ] || echo 1 >/proc/sys/net/ipv4/fib_multipath_hash_policy
[ ! -e /proc/sys/net/ipv4/icmp_ratemask ] || echo 0 >/proc/sys/net/ipv4/icmp_ratemask
[ ! -e /proc/sys/net/ipv6/icmp/ratelimit ] || echo 0 >/proc/sys/net/ipv6/icmp/ratelimit
[ ! -e /proc/sys/net/ipv6/conf/all/disable_ipv6 ] || echo 0 >/proc/sys/net/ipv6/conf/all/disable_ipv6
[ ! -e /proc/sys/net/ipv6/conf/all/accept_dad ] || echo 0 >/proc/sys/net/ipv6/conf/all/accept_dad
[ ! -e /proc/sys/net/ipv4/conf/all/accept_local ] || echo 1 >/proc/sys/net/ipv4/conf/all/accept_local
[ ! -e /proc/sys/net/ipv4/conf/all/arp_announce ] || echo 2 >/proc/sys/net/ipv4/conf/all/arp_announce
ip -4 -batch - <<END
link set dev lo up
END
[ ! -e /proc/sys/net/ipv4/conf/eth1/rp_filter ] || echo 0 >/proc/sys/net/ipv4/conf/eth1/rp_filter
[ ! -e /proc/sys/net/ipv6/conf/eth1/accept_dad ] || echo 0 >/proc/sys/net/ipv6/conf/eth1/accept_dad
ip -4 -batch - <<END
address replace 198.19.128.2/30 dev eth1
link set dev eth1 mtu 1500 up
route replace throw 127.0.0.0/8 table 100
route replace throw 127.0.0.0/8 table 200
route replace local default dev lo table 100
rule add priority 10 iif lo table main suppress_prefixlength 0
rule add priority 20 iif lo table 200
rule add priority 30 iif eth1 table 100
rule add priority 40 table local
rule del priority 0
END
[ ! -d /proc/sys/net/ipv6 ] || ip -6 -batch - <<END
address replace 2001:2:0:1::2/64 dev eth1 nodad
route replace throw ::1 table 100
route replace throw fe80::/10 table 100
route replace throw ff00::/8 table 100
route replace throw ::1 table 200
route replace throw fe80::/10 table 200
route replace throw ff00::/8 table 200
route replace local default dev lo table 100
rule add priority 10 iif lo table main suppress_prefixlength 0
rule add priority 20 iif lo table 200
rule add priority 30 iif eth1 table 100
rule add priority 40 table local
rule del priority 0
END
ip -4 -batch - <<END
route replace local 10.4.0.0/24 dev lo table local metric 1
address replace 10.4.0.1 dev lo
route replace default via 198.19.128.1 dev eth1 src 10.4.0.1 table 200
END
[ ! -d /proc/sys/net/ipv6 ] || ip -6 -batch - <<END
route replace default via 2001:2:0:1::1 dev eth1 src 2001:2:0:1::2 table 200
END

touch ready

# The links would go with the container, so it outlives its daemons.
while :; do sleep 86400 & wait $! || :; done
