# Takes uploads and answers for jobs, but runs none.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: quadpress-front
spec:
  replicas: 2
  selector:
    matchLabels: {app: quadpress, role: front}
  template:
    metadata:
      labels: {app: quadpress, role: front}
      annotations: {prometheus.io/scrape: "true", prometheus.io/port: "8080"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 75
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: quadpress
          image: quadpress
          env:
            - {name: QUADPRESS_WORKERS, value: "0"}
            - {name: QUADPRESS_STOP_GRACE, value: "50"}
            - {name: QUADPRESS_TOKEN_FILE, value: /run/quadpress/tokens}
            - name: QUADPRESS_DATABASE
              valueFrom:
                secretKeyRef: {name: quadpress, key: database}
          ports:
            - {name: http, containerPort: 8080}
          resources:
            requests: {cpu: 250m, memory: 128Mi}
            limits: {memory: 512Mi}
          startupProbe:
            httpGet: {path: /healthz, port: http}
            periodSeconds: 2
            failureThreshold: 150
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
            timeoutSeconds: 5
          # Lets the Service forget this pod before it refuses uploads.
          lifecycle:
            preStop:
              exec: {command: [sleep, "5"]}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tokens, mountPath: /run/quadpress, readOnly: true}
      volumes:
        - name: data
          persistentVolumeClaim: {claimName: quadpress-data}
        - name: tokens
          secret:
            secretName: quadpress
            items: [{key: tokens, path: tokens}]
---
apiVersion: v1
kind: Service
metadata:
  name: quadpress
spec:
  selector: {app: quadpress, role: front}
  ports:
    - {name: http, port: 80, targetPort: http}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: quadpress-front
spec:
  minAvailable: 1
  selector:
    matchLabels: {app: quadpress, role: front}
