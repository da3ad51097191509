// Prints the manifests as TypeScript constants of the Kubernetes API's types, so that tsc finds a wrong field.
const fs = require("fs");
const yaml = require("yaml");

const manifests = process.argv.slice(2).flatMap((path) => yaml.parseAllDocuments(fs.readFileSync(path, "utf8")));
manifests.forEach((manifest, number) => {
  if (manifest.errors.length) throw manifest.errors[0];
  const object = manifest.toJS();
  if (object.kind === "Kustomization") return;
  const group = object.apiVersion === "v1" ? "core/v1" : object.apiVersion;
  const type = `import("kubernetes-types/${group}").${object.kind}`;
  console.log(`export const manifest${number}: ${type} = ${JSON.stringify(object, null, 2)};`);
});
