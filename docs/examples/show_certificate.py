import certify

certificate = certify.prove("tseng", for_class=True).claim("fejer").to_json()["certificate"]
for term in certificate["proofs"][0]["terms"]:
    print(f"{term['weight']:8} {term['by']}: {term['fact']}")
