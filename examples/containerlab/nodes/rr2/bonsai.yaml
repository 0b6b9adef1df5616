router:
  id: 198.18.0.7
  as: 65000
bgp:
  listen: 198.18.0.7:179
neighbors:
  - address: 198.18.0.1
    port: 179
    as: 65000
    families: [vpnv4, vpnv6]
    route-reflector-client: true
  - address: 198.18.0.2
    port: 179
    as: 65000
    families: [vpnv4, vpnv6]
    route-reflector-client: true
  - address: 198.18.0.3
    port: 179
    as: 65000
    families: [vpnv4, vpnv6]
    route-reflector-client: true
  - address: 198.18.0.4
    port: 179
    as: 65000
    families: [vpnv4, vpnv6]
    route-reflector-client: true
  - address: 198.18.0.5
    port: 179
    as: 65000
    families: [vpnv4, vpnv6]
    route-reflector-client: true
igp: kernel
vrfs: {}
dataplane: linux
