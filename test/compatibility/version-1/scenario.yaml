# With internet.yaml, it uses every key of a scenario.
version: 1
name: everything
description: Three PEs in a triangle.
topology:
  nodes:
    - { name: a, latitude: 48.1, longitude: 11.6, pop: south }
    - b
    - c
  links:
    - { a: a, b: b, cost: 2, delay-ms: 3.5, capacity-mbps: 400 }
    - { a: b, b: c }
    - { a: c, b: a }
distribution: planes
reflectors: { clusters: 2, planes: 3 }
two-step: { tracker: bgp }
churn: { flaps-per-minute: 12 }
tables: relay
vpns:
  red:
    access-mbps: 20
    sites:
      - { pe: a, prefixes: [10.1.0.0/24, 2001:db8:1::/48], weight: 2, access-mbps: 50 }
      - { pe: b, prefixes: 10.2.0.0/24, ce: bird }
      - { pe: c, prefixes: [10.3.0.0/24] }
    traffic:
      - { from: a, to: b, mbps: 5 }
      - { from: b, to: 10.3.0.0/24, mbps: 7 }
    relay: { hubs: [a, b], assignment: { c: [b, a] }, max-detour-ms: 9 }
    crio:
      virtual-prefixes: { 10.0.0.0/8: [a, b] }
      keep: { c: [10.2.0.0/24] }
      auto-keep: { entries: 4, hysteresis: 0.5, interval: 2 }
  blue:
    sites:
      - { pe: a, prefixes: [10.1.0.0/24], import: [65000:2], export: [65000:1] }
      - { pe: c, prefixes: [10.3.0.0/24], import: 65000:1, export: 65000:2 }
tunnels:
  - { from: a, to: b, path: [a, c, b], share: 0.25 }
spanning-trees:
  trees: [{ root: b, links: [[a, b], [b, c]] }]
  mapping: { red: 0, blue: 0 }
  vlans: { red: 10, blue: 20 }
events:
  - fail-router: b
  - restore-router: b
  - fail-link: [a, b]
  - restore-link: { a: a, b: b }
  - announce: { vpn: red, pe: c, prefix: 10.4.0.0/24, prefixes: [10.5.0.0/24] }
  - withdraw: { vpn: red, pe: c, prefix: 10.4.0.0/24, prefixes: [10.5.0.0/24] }
  - targets: { vpn: blue, pe: a, import: [65000:3], export: [65000:4] }
  - overrides: { a: { log: { level: debug } } }
  - plan:
      red:
        relay: { hubs: [c], assignment: { a: c }, max-detour-ms: 4 }
        crio: { virtual-prefixes: { 10.0.0.0/8: c }, keep: { a: [10.2.0.0/24] }, auto-keep: { entries: 2 } }
  - tables: crio
  - distribution: reflector
  - migrate: a
expect:
  - {
      name: small,
      when: start,
      tables: [relay],
      distribution: planes,
      entries: { router: c, vpn: red, min: 1, max: 9 },
    }
  - { when: always, entries: { router: "*", equals: 6 } }
  - { when: 1, path: { vpn: red, from: c, to: 10.1.0.1, pes: [c, a], arrives: true, max-delay-ms: 8 } }
  - { when: fail-link a b, convergence: { max-ms: 900, max-messages: 300 } }
  - loss: { max-packets: 10, max-outage-ms: 100 }
overrides:
  "*": { neighbors: { hold-time: 9 } }
plugins:
  tables: { file: tables.js, options: { depth: 2 } }
  distribution: { file: distribution.js, options: { batch: 3 } }
# As `bonsai lab chaos` stores a failure.
chaos:
  seed: 7
  window-bytes: 512
  split-bytes: true
  rounds:
    - - { event: { fail-router: c }, wait-ms: 40 }
      - { stall: { router: a, ms: 250 } }
      - { reset: b }
lab:
  underlay: ospf
  reflectors: [frr, gobgp]
  outside-peers:
    vendor: { router: a, address: 192.0.2.9, as: 65001, families: [vpnv4], node: { kind: linux } }
  image: bonsai:0.1.0
