# Set newName and newTag to where you have pushed the image. docs/deploy.md has the steps.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [data.yaml, front.yaml, worker.yaml]
images:
  - {name: quadpress, newName: quadpress, newTag: 1.0.0}
