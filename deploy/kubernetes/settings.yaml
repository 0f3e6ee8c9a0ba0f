apiVersion: v1
kind: ConfigMap
metadata:
  name: mcstore
data:
  MCSTORE_PUBLIC_URL: https://store.example.org
  MCSTORE_ISSUER: https://idms.example.org
  # Have the issuer put this in the aud claim of tokens for the store. MCData clients' tokens may have no aud.
  MCSTORE_AUDIENCE: https://store.example.org
  MCSTORE_AUDIENCE_OPTIONAL: "true"
  MCSTORE_BLOBS: s3://mcstore/store?endpoint=https://s3.example.org
  MCSTORE_MASTER_KEY: /etc/mcstore/key/master.key
  MCSTORE_TLS_CERT: /etc/mcstore/tls/tls.crt
  MCSTORE_TLS_KEY: /etc/mcstore/tls/tls.key
  MCSTORE_METRICS_LISTEN: ":9464"
  MCSTORE_DRAIN_DELAY: 10s
