# One VPN on five PEs: 25 FIB entries with full tables, 16 with pe1 and pe3 as hubs.
name: five-pe
topology:
  nodes: [pe1, pe2, pe3, pe4, pe5]
  links:
    - { a: pe1, b: pe2, cost: 10, delay-ms: 2 }
    - { a: pe2, b: pe3, cost: 30, delay-ms: 6 }
    - { a: pe1, b: pe3, cost: 20, delay-ms: 4 }
    - { a: pe3, b: pe4, cost: 10, delay-ms: 2 }
    - { a: pe4, b: pe5, cost: 10, delay-ms: 2 }
    - { a: pe5, b: pe1, cost: 15, delay-ms: 3 }
vpns:
  red:
    sites:
      - { pe: pe1, prefixes: [10.1.0.0/24] }
      - { pe: pe2, prefixes: [10.2.0.0/24] }
      - { pe: pe3, prefixes: [10.3.0.0/24] }
      - { pe: pe4, prefixes: [10.4.0.0/24] }
      - { pe: pe5, prefixes: [10.5.0.0/24] }
    relay: { hubs: [pe1, pe3] }
    crio: { virtual-prefixes: { 10.0.0.0/8: [pe1, pe3] } }
distribution: reflector
tables: relay
