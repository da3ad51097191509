// Prints the Khronos validator's messages about a GLB file as JSON. NODE_PATH says where the validator is installed.
const fs = require("fs");
const path = require("path");
const validator = require("gltf-validator");

const file = process.argv[2];
const readBeside = async (uri) => new Uint8Array(fs.readFileSync(path.join(path.dirname(file), decodeURIComponent(uri))));

validator.validateBytes(new Uint8Array(fs.readFileSync(file)), {externalResourceFunction: readBeside})
    .then((report) => console.log(JSON.stringify(report.issues.messages)));
