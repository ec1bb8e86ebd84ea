# Three NATS servers, two nodes of each built-in pool and calendar, and two coordinators.
#
#   deploy/setup.sh kubernetes
#   kubectl apply -k deploy/kubernetes
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: crosspool

resources: [namespace.yaml, nats.yaml, services.yaml]

patches:
  - path: service-patch.yaml
    target: {kind: Deployment, labelSelector: role=service}

# Set newName to where you pushed the image that deploy/Dockerfile builds.
images:
  - {name: crosspool, newName: crosspool, newTag: local}

# These get a hash in their names, so a change rolls the pods that use them.
configMapGenerator:
  - name: market
    files: [private/market.yaml]
secretGenerator:
  - name: nats-config
    files: [private/nats.conf, private/routes.conf, private/users.conf]
  - name: service-key
    files: [private/keys/service.nk]
