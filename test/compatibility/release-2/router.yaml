# With router-mpls.yaml and router-plugin.yaml, it uses every key that a router's configuration has gained.
version: 1
router: { id: 192.0.2.1, as: 65001 }
bgp:
  confederation: { id: 65000, members: [65002, 65003] }
  ebgp-requires-policy: true
  graceful-restart: { preserve-forwarding-state: true }
log: { format: text }
bfd: { min-tx-ms: 100, min-rx-ms: 200, multiplier: 4, port: 13784, multihop-port: 14784 }
bmp:
  name: pe1
  stations:
    - address: 192.0.2.50
      port: 11020
      local-address: 192.0.2.1
      views: [loc-rib]
      statistics-interval: 15
      connect-retry: 7
interfaces:
  lo: 192.0.2.1/32
  eth1: [198.51.100.1/24, "2001:db8::1/64"]
  eth2: { addresses: 203.0.113.1/30, mtu: 9000 }
prefix-lists:
  customer-space: [deny 10.255.0.0/16 le 32, 10.0.0.0/8 le 24]
community-lists:
  backup: [65000:80, 65000:1:80, origin:65000:8]
policies:
  preference:
    - match:
        prefix-list: customer-space
        community-list: backup
        family: [ipv4, vpnv4]
        source: [ebgp, 198.51.100.0/24]
        extended-communities: [color:7]
        origin: incomplete
        med: [0, 100-200]
        local-pref: 100
      set:
        local-pref: 80
        clear-communities: [large]
        add-extended-communities: [color:8]
        remove-extended-communities: [color:7]
        remove-community-list: backup
      action: continue
  from-customer:
    - preference
    - { action: reject }
peer-groups:
  exchange:
    as: external
    route-server-client: true
    local-role: rs
    strict-role: true
    bfd: true
    send-communities: false
    import-policy: from-customer
    export-policy: { action: accept }
neighbors:
  - address: 198.51.100.2
    as: 64511
    vrf: red
    local-as: { as: 64998, no-prepend: true, replace-as: true, dual-as: true }
    fast-external-failover: false
    bfd: { min-tx-ms: 50, min-rx-ms: 60, multiplier: 5, multihop: true, passive: true }
    enforce-first-as: false
    default-originate: { families: [ipv4], when: { prefixes: 10.9.0.0/16 }, set: { med: 5 } }
    remove-private-as: replace
    send-communities: [standard, large]
    weight: 300
    restart-after-notification: false
    long-lived-stale-time: 3600
    keep-rejected: true
    import-policy: [from-customer]
    export-policy: [{ action: accept }]
  - { interface: eth3, group: exchange }
  - address: 203.0.113.2
    as: 64512
    families: [vpnv4, evpn]
    local-as: 64999
    next-hop-unchanged: true
    remove-private-as: true
    import-policy: [{ action: accept }]
    export-policy: [{ action: accept }]
  - { address: 203.0.113.6, group: exchange, route-server: true, default-originate: true }
  - { address: 192.0.2.2, as: 65001, families: [vpnv4], next-hop-self: external }
two-step:
  listen: 192.0.2.1:1790
  insecure: true
  bfd: { min-tx-ms: 70, min-rx-ms: 80, multiplier: 2, multihop: true, passive: true }
vrfs:
  red:
    rd: 192.0.2.1:1
    offer-rd: 192.0.2.1:101
    best-external: true
    suppress-fib-pending: true
    interfaces: [eth1]
    redistribute: [connected, { source: kernel, policy: [{ set: { med: 9 } }] }]
    aggregates:
      - 10.8.0.0/14
      - { prefix: 10.0.0.0/14, summary-only: true, as-set: true }
      - prefix: 10.4.0.0/14
        suppress: [10.4.0.0/16 le 24]
        local-pref: 90
        med: 3
        origin: egp
        as-path: [64500]
        communities: [65000:4]
    routes:
      - prefix: 10.1.0.0/24
        via: 198.51.100.2
        interface: eth1
        local-pref: 200
        med: 50
        origin: incomplete
        as-path: [64501, 64502]
        communities: [65000:1, 65000:1:2]
      - { prefix: 0.0.0.0/0, next-hop-vrf: default }
    relay: { role: hub, target: 65000:901, hear-all: true }
  blue:
    rd: 192.0.2.1:2
    crio: { virtual-prefixes: [10.0.0.0/8], target: 65000:902 }
