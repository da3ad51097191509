# The folder that all nodes share. Name a storage class that many nodes can write to, such as NFS or CephFS.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: quadpress-data
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 200Gi}
