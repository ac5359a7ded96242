# Needs the secrets trmpc-tls (tls.crt, tls.key and ca.crt, for the name "trmpc") and trmpc-tokens.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: trmpc
spec:
  selector:
    matchLabels: { app: trmpc }
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  template:
    metadata:
      labels: { app: trmpc }
      annotations: { prometheus.io/scrape: "true", prometheus.io/port: "9464" }
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false # They would add variables that start with TRMPC_.
      terminationGracePeriodSeconds: 20 # Over the drain's delay and timeout together
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: trmpc }
      containers:
        - name: trmpc
          image: trmpc:0.1.0 # Yours, from docker/Dockerfile
          ports:
            - { name: grpc, containerPort: 50051 }
            - { name: metrics, containerPort: 9464 }
          env:
            - { name: TRMPC_TLS_CERT, value: /tls/tls.crt }
            - { name: TRMPC_TLS_KEY, value: /tls/tls.key }
            - { name: TRMPC_TOKEN_FILE, value: /tokens/tokens }
            - { name: TRMPC_METRICS, value: "0.0.0.0:9464" }
            - { name: TRMPC_PUBLIC_METRICS, value: "1" }
            - { name: TRMPC_MAX_MEMORY, value: 2GiB }
            - { name: TRMPC_DRAIN_DELAY, value: "5" } # Until the Service has dropped this pod
            # For the readiness probe
            - { name: TRMPC_CA, value: /tls/ca.crt }
            - { name: TRMPC_SERVER_NAME, value: trmpc }
          resources:
            requests: { cpu: "2", memory: 4Gi }
            limits: { cpu: "2", memory: 4Gi }
          # The kubelet's own gRPC probe cannot speak TLS.
          readinessProbe:
            exec: { command: [trmpc, health] }
            periodSeconds: 5
            timeoutSeconds: 4
          livenessProbe:
            exec: { command: [trmpc, health] }
            periodSeconds: 20
            timeoutSeconds: 4
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
            seccompProfile: { type: RuntimeDefault }
          volumeMounts:
            - { name: tls, mountPath: /tls, readOnly: true }
            - { name: tokens, mountPath: /tokens, readOnly: true }
      volumes:
        - name: tls
          secret: { secretName: trmpc-tls }
        - name: tokens
          secret: { secretName: trmpc-tokens }
