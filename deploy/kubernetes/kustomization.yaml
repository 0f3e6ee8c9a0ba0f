# Make the three secrets first, as docs/deployment.md shows. Then: kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: mcstore
resources: [settings.yaml, deployment.yaml, network.yaml]
images:
  # Set newName and newTag to where you pushed the image of deploy/Dockerfile.
  - {name: mcstore, newName: mcstore, newTag: development}
