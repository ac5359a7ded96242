# It balances connections, which is right when each robot has its own.
apiVersion: v1
kind: Service
metadata:
  name: trmpc
spec:
  selector: { app: trmpc }
  ports:
    - { name: grpc, port: 50051, targetPort: grpc }
