image:
  # `make image` builds this name. Load it on each node, or push it to your registry and name that here.
  repository: localhost/pagetide
  # Empty for the chart's appVersion.
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# The text of pagetide.toml. A change replaces the pods.
config: ""

metrics:
  enabled: true
  port: 9879

# There is no CPU limit: a daemon that is throttled leaves pods to reclaim for themselves.
resources:
  requests: { cpu: 100m, memory: 32Mi }
  limits: { memory: 256Mi }

nodeSelector:
  kubernetes.io/os: linux
tolerations:
  - operator: Exists
priorityClassName: ""
maxUnavailable: 10%
