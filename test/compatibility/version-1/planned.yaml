# A square with one thin side, with a plan from each planner.
version: 1
name: planned
topology:
  nodes: [a, b, c, d]
  links:
    - { a: a, b: b, capacity-mbps: 100 }
    - { a: b, b: c }
    - { a: c, b: d }
    - { a: d, b: a }
vpns:
  red:
    access-mbps: 10
    sites:
      - { pe: a, prefixes: [10.1.0.0/24] }
      - { pe: b, prefixes: [10.2.0.0/24] }
      - { pe: c, prefixes: [10.3.0.0/24] }
      - { pe: d, prefixes: [10.4.0.0/24] }
    traffic:
      - { from: a, to: b, mbps: 150 }
    relay:
      hubs: [a, b]
      assignment:
        c: [b, a]
        d: [a, b]
    crio:
      virtual-prefixes:
        10.0.0.0/8: [a]
tables: crio
tunnels:
  - path: [a, d, c, b]
spanning-trees:
  trees:
    - root: d
      links:
        - [b, c]
        - [c, d]
        - [d, a]
  mapping:
    red: 0
  vlans:
    red: 2
