# With router-lab.yaml, it uses every key of a router's configuration.
version: 1
router: { id: 192.0.2.1, as: 65000, locator: 192.0.2.101 }
bgp:
  listen: 127.0.0.1:1179
  cluster-id: 192.0.2.200
  graceful-restart: { restart-time: 100, deferral-time: 50 }
  stale-time: 300
api:
  listen: 127.0.0.1:5001
  tls: { certificate-file: api.crt, key-file: api.key }
  token-file: api.token
log: { level: warn }
metrics: { listen: 127.0.0.1:9101 }
plugins:
  tables: { file: tables.js, vrfs: { red: { depth: 2 } } }
  distribution:
    file: distribution.js
    listen: 127.0.0.1:1792
    peers: { 192.0.2.102: 127.0.0.2:1792 }
    options: { batch: 3 }
peer-groups:
  core:
    description: the reflectors' clients
    as: internal
    port: 1180
    local-address: 192.0.2.1
    passive: true
    shutdown: for maintenance
    hold-time: 30
    send-hold-time: 200
    connect-retry: 2.5
    advertisement-interval: 1
    vrf: default
    families: [vpnv4, vpnv6, rtc]
    route-reflector-client: true
    next-hop-self: true
    send-virtual-prefixes: false
    as-override: false
    allowas-in: 1
    site-of-origin: 65000:8
    add-path: both
    extended-messages: false
    rtc-default: true
    max-prefixes: 5000
    password: open sesame
    ttl-security: 2
    import-policy: [{ action: accept }]
    export-policy: [{ action: reject }]
neighbors:
  - { range: 192.0.2.0/25, group: core }
  - address: 198.51.100.2
    description: a customer
    as: 64512
    port: 1181
    local-address: 198.51.100.1
    passive: false
    shutdown: true
    hold-time: 9
    send-hold-time: 20
    connect-retry: 1
    advertisement-interval: 0.5
    vrf: red
    families: ipv4
    route-reflector-client: false
    next-hop-self: false
    send-virtual-prefixes: true
    as-override: true
    allowas-in: 2
    site-of-origin: 65000:9
    add-path: receive
    extended-messages: true
    rtc-default: false
    max-prefixes: 100
    password: another one
    ttl-security: 1
    import-policy:
      - match:
          prefixes: [10.0.0.0/8 ge 16 le 24]
          communities: [65000:1]
          large-communities: [65000:1:2]
          targets: [65000:1]
          as-path: _64512$
          next-hops: [198.51.100.0/24]
        action: accept
        set:
          local-pref: 200
          med: 7
          origin: incomplete
          next-hop: 198.51.100.3
          prepend: [64512, 64512]
          add-communities: [65000:2]
          remove-communities: [65000:1]
          add-large-communities: [65000:3:4]
          remove-large-communities: [65000:1:2]
          add-targets: [65000:5]
          remove-targets: [65000:6]
    export-policy: [{ action: reject }]
igp:
  costs: { 192.0.2.102: 10 }
  unreachable: [192.0.2.103]
dataplane: linux
steering:
  tunnels: [{ path: [192.0.2.101, 192.0.2.102, 192.0.2.104], share: 0.5 }]
  gateways: { 192.0.2.102: [203.0.113.1] }
  down-links: [[192.0.2.102, 192.0.2.103]]
two-step:
  listen: 0.0.0.0:1790
  advertise: 192.0.2.101:1790
  tracker: flood
  seeds: [192.0.2.102:1790]
  secret: [the first example secret, the second example secret]
  gateway: true
  idle-ms: 500
  lifetime-s: 45
  check-s: 30
  max-connections: 64
vrfs:
  red:
    rd: 65000:1
    label: 1000
    import: [65000:1]
    export: [65000:1]
    interfaces: [eth1]
    routes:
      - 10.1.0.0/24
      - { prefix: 10.1.1.0/24, via: 198.51.100.2, weight: 3 }
      - { prefix: 2001:db8:1::/48, discard: true }
    multipath: 4
    import-policy: [{ action: accept }]
    export-policy: [{ action: reject }]
    relay: { role: spoke, target: 65000:101, hubs: [192.0.2.102], hold-all: true }
  default:
    rd: 65000:2
    crio:
      virtual-prefixes: [10.0.0.0/8, 11.0.0.0/8]
      serve: [10.0.0.0/8]
      retire: [12.0.0.0/8]
      keep: [11.1.0.0/16]
      auto-keep: { entries: 20, hysteresis: 0.5, interval: 5 }
      endpoints: [192.0.2.0/24]
      hold-all: true
