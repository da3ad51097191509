# Runs jobs, fitted to the limits below. Scale it by hand, or on quadpress_jobs_queued.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: quadpress-worker
spec:
  replicas: 3
  selector:
    matchLabels: {app: quadpress, role: worker}
  template:
    metadata:
      labels: {app: quadpress, role: worker}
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
            - {name: QUADPRESS_STOP_GRACE, value: "50"}
            - {name: QUADPRESS_TOKEN_FILE, value: /run/quadpress/tokens}
            - name: QUADPRESS_DATABASE
              valueFrom:
                secretKeyRef: {name: quadpress, key: database}
          ports:
            - {name: http, containerPort: 8080}
          resources:
            requests: {cpu: "4", memory: 8Gi}
            limits: {cpu: "4", memory: 8Gi}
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
