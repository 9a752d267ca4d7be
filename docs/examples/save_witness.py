import json

import certify

report = certify.prove("fista-descends.toml", steps=7, claims="descends")
with open("witness.json", "w") as file:
    json.dump(report.claim("descends").witness["problem"], file)
