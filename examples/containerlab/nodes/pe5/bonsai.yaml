router:
  id: 198.18.0.5
  as: 65000
bgp:
  listen: 198.18.0.5:179
neighbors:
  - address: 198.18.0.6
    port: 179
    as: 65000
    families: [vpnv4, vpnv6]
  - address: 198.18.0.7
    port: 179
    as: 65000
    families: [vpnv4, vpnv6]
igp: kernel
vrfs:
  red:
    rd: 198.18.0.5:1
    import: [65000:1000001]
    export: [65000:1000001]
    routes:
      - prefix: 10.5.0.0/24
        via: 198.19.128.2
    relay:
      role: spoke
      target: 65000:2000001
    interfaces: [eth3]
dataplane: linux
