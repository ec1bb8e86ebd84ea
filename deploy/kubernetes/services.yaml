# The coordinators, and one Deployment for each pool and calendar of the market file.
# service-patch.yaml adds what they have in common.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: coordinator
  labels: {role: service}
spec:
  selector:
    matchLabels: {app: coordinator}
  template:
    metadata:
      labels: {app: coordinator}
    spec:
      containers:
        - name: crosspool
          args: [coordinator, --replicas=3, "--http=0.0.0.0:8080", --log-format=json]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pool-road
  labels: {role: service}
spec:
  selector:
    matchLabels: {app: pool-road}
  template:
    metadata:
      labels: {app: pool-road}
    spec:
      containers:
        - name: crosspool
          args: [pool, road, --market=/etc/crosspool/market.yaml, --replicas=3, "--http=0.0.0.0:8080", --log-format=json]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pool-rail
  labels: {role: service}
spec:
  selector:
    matchLabels: {app: pool-rail}
  template:
    metadata:
      labels: {app: pool-rail}
    spec:
      containers:
        - name: crosspool
          args: [pool, rail, --market=/etc/crosspool/market.yaml, --replicas=3, "--http=0.0.0.0:8080", --log-format=json]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pool-charging
  labels: {role: service}
spec:
  selector:
    matchLabels: {app: pool-charging}
  template:
    metadata:
      labels: {app: pool-charging}
    spec:
      containers:
        - name: crosspool
          args: [pool, charging, --market=/etc/crosspool/market.yaml, --replicas=3, "--http=0.0.0.0:8080", --log-format=json]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pool-v2x
  labels: {role: service}
spec:
  selector:
    matchLabels: {app: pool-v2x}
  template:
    metadata:
      labels: {app: pool-v2x}
    spec:
      containers:
        - name: crosspool
          args: [pool, v2x, --market=/etc/crosspool/market.yaml, --replicas=3, "--http=0.0.0.0:8080", --log-format=json]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pool-depot
  labels: {role: service}
spec:
  selector:
    matchLabels: {app: pool-depot}
  template:
    metadata:
      labels: {app: pool-depot}
    spec:
      containers:
        - name: crosspool
          args: [pool, depot, --market=/etc/crosspool/market.yaml, --replicas=3, "--http=0.0.0.0:8080", --log-format=json]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: pool-port
  labels: {role: service}
spec:
  selector:
    matchLabels: {app: pool-port}
  template:
    metadata:
      labels: {app: pool-port}
    spec:
      containers:
        - name: crosspool
          args: [pool, port, --market=/etc/crosspool/market.yaml, --replicas=3, "--http=0.0.0.0:8080", --log-format=json]
