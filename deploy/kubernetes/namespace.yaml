apiVersion: v1
kind: Namespace
metadata:
  name: crosspool
  labels:
    pod-security.kubernetes.io/enforce: restricted
