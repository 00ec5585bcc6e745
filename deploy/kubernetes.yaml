# Replicas of `infer serve` that share a store in S3. No cluster has run this.
# Set the image and the bucket, and create the secret that docs/guides/deploy.md describes.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: hssm
  labels:
    app.kubernetes.io/name: hssm
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: hssm
  strategy:
    rollingUpdate:
      maxUnavailable: 0
  template:
    metadata:
      labels:
        app.kubernetes.io/name: hssm
    spec:
      automountServiceAccountToken: false
      # A stopping server finishes its requests, which may take all of --timeout.
      terminationGracePeriodSeconds: 135
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: hssm
      containers:
        - name: server
          image: hssm:0.1.1
          args:
            - --model=builtin:sentiment
            - --store=s3://my-bucket/hssm
            - --threads=2
            - --timeout=120
            - --queue=8
            - --max-body=64
            - --key-memory=512
            - --stream-expiry=604800
          envFrom:
            - secretRef:
                name: hssm
          ports:
            - name: http
              containerPort: 8080
          # Encoded weights take up to 1 GiB, keys and streams --key-memory each, the queue its bodies,
          # and a request at work up to 2 GiB.
          resources:
            requests:
              cpu: "2"
              memory: 3Gi
            limits:
              cpu: "2"
              memory: 7Gi
          # It listens only once the model and the store have passed their checks.
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 6
          # The service stops sending requests here a moment after the pod is told to end.
          lifecycle:
            preStop:
              exec:
                command: [sleep, "5"]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
---
apiVersion: v1
kind: Service
metadata:
  name: hssm
spec:
  selector:
    app.kubernetes.io/name: hssm
  ports:
    - name: http
      port: 80
      targetPort: http
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: hssm
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: hssm
