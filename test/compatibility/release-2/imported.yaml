# Made by `bonsai import`, and yours to edit.
# Configurations tell no delays, so every link counts as 1 ms until you give it a `delay-ms`.
version: 1
name: configs

topology:
  nodes:
    - { name: paris, role: pe, address: 10.255.0.1, as: 64500, syntax: ios, files: [configs/paris.txt] }
    - { name: berlin, role: pe, address: 10.255.0.2, as: 64500, syntax: ios-xr, files: [configs/berlin.txt] }
    - { name: madrid, role: pe, address: 10.255.0.3, as: 64500, syntax: junos, files: [configs/madrid.conf] }
    - { name: oslo, role: pe, address: 10.255.0.4, as: 64500, syntax: frr, files: [configs/oslo.conf] }
    - { name: core, role: reflector, address: 10.255.0.9, as: 64500, syntax: junos, files: [configs/core.conf] }
  links:
    - { a: berlin, b: core, cost: 10 } # GigabitEthernet0/0/0/0 10.0.2.1 - ge-0/0/2.0 10.0.2.2
    - { a: core, b: paris, cost: 10 } # ge-0/0/1.0 10.0.1.2 - GigabitEthernet1 10.0.1.1
    - { a: core, b: madrid, cost: 10 } # ge-0/0/3.0 10.0.3.2 - ge-0/0/0.0 10.0.3.1
    - { a: core, b: oslo, cost: 10 } # ge-0/0/4.0 10.0.4.2 - eth1 10.0.4.1
distribution: configured

sessions:
  berlin:
    - { peers: [core], families: [vpnv4] }
  core:
    - { peers: [paris, madrid, oslo, berlin], families: [vpnv4], route-reflector-client: true }
  madrid:
    - { peers: [core], families: [vpnv4] }
  oslo:
    - { peers: [core], families: [vpnv4] }
  paris:
    - { peers: [core], families: [vpnv4] }

vpns:
  bank:
    import: [64500:100]
    export: [64500:100]
    vrfs:
      berlin: { rd: 10.255.0.2:100 } # berlin.txt:3
      oslo: { rd: 10.255.0.4:100, multipath: 64 } # oslo.conf:5
      madrid: { name: BANK, rd: 10.255.0.3:100 } # madrid.conf:17
      paris: { name: BANK, rd: 10.255.0.1:100 } # paris.txt:4
    sites:
      - { pe: berlin, prefixes: [172.16.2.0/30], attributes: { origin: incomplete } }
      - {
          name: bank-branch,
          pe: berlin,
          prefixes: [10.2.1.0/24, 10.2.2.0/24],
          attributes: { med: 2, origin: incomplete },
        }
      - { pe: oslo, prefixes: [172.16.4.0/30, 10.4.1.0/24, 10.4.2.0/24], attributes: { origin: incomplete } }
      - { pe: madrid, prefixes: [172.16.3.0/30, 10.3.1.0/24, 10.3.2.0/24] }
      - { pe: paris, prefixes: [172.16.1.0/30], attributes: { origin: incomplete } }
      - { name: 172.16.1.2, pe: paris, as: 65101, prefixes: [10.1.7.0/24], attributes: { as-path: [65200] } }
  SHOP:
    import: [64500:200]
    export: [64500:200]
    vrfs:
      madrid: { rd: 10.255.0.3:200 } # madrid.conf:24
      paris: { rd: 10.255.0.1:200 } # paris.txt:11
      oslo: { name: shop, rd: 10.255.0.4:200, multipath: 64 } # oslo.conf:25
    sites:
      - { pe: madrid, prefixes: [192.168.30.0/24, 192.168.31.0/24] }
      - { pe: paris, prefixes: [192.168.10.0/24, 192.168.11.0/24, 192.168.12.0/24], attributes: { origin: incomplete } }
      - { pe: oslo, prefixes: [192.168.40.0/24], attributes: { origin: incomplete } }
