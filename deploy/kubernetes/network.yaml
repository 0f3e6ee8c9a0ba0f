apiVersion: v1
kind: Service
metadata:
  name: mcstore
spec:
  selector: {app.kubernetes.io/name: mcstore}
  ports:
    - {name: https, port: 443, targetPort: https}
---
# The API checks its callers itself. The metrics port does not, so only the monitoring namespace reaches it.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: mcstore
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: mcstore}
  policyTypes: [Ingress]
  ingress:
    - ports: [{port: https}]
    - ports: [{port: metrics}]
      from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
