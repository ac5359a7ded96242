apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: trmpc
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: trmpc }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: trmpc
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: trmpc }
  minReplicas: 2
  maxReplicas: 20
  metrics:
    # Low enough that one of two servers can take the other's robots.
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 40 }
  behavior:
    scaleDown:
      stabilizationWindowSeconds: 600
      policies:
        - { type: Pods, value: 1, periodSeconds: 120 }
