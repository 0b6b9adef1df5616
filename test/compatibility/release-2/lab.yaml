version: 1
topology:
  nodes: [a, b, c]
  links: [{ a: a, b: b }, { a: b, b: c }]
vpns:
  red:
    sites:
      - { pe: a, prefixes: [10.1.0.0/24] }
      - { pe: c, prefixes: [10.3.0.0/24], ce: ospf }
plugins:
  bgp: { file: plugin.js, options: { greeting: hello } }
lab:
  underlay: ldp
  dataplane: linux-mpls
  pes: { c: frr }
  netem: true
  outside-peers:
    vendor: { router: a, address: 192.0.2.9, node: { kind: linux }, interface: eth5 }
# As `bonsai lab chaos` stores a failure.
chaos:
  seed: 7
  bgp:
    ces: { delay-ms: 3 }
    default-originate: true
    graceful-restart: true
    add-path: true
    ranges: true
    policies: true
    renamed-target: true
    without-rtc: [a]
    own-as: [c]
  rounds:
    - - guest:
          pe: a
          vrf: true
          ce: up
          routes: 4
          narrow: { summary-only: true, as-set: true }
          wide: { summary-only: true }
          default-originate: if-routes
      - { restart: [a, c], wait-ms: 40 }
      - event: { fail-access: { vpn: red, pe: a } }
