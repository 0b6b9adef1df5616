# The keys that name other files. A file without a version is of version 1.
topology: { file: links.csv }
ases:
  64500: { routers: [a], peers: [64501] }
  64501: { routers: b }
  64502: { routers: [c], providers: [64500] }
as-relationships: { file: relationships.txt }
plugins: { tables: tables.js }
vpns:
  default:
    origins: { file: origins.txt }
    generated-traffic: { destinations: 2, exponent: 1, mbps: 30, seed: 5 }
