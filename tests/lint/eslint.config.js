// NODE_PATH says where the packages of package.json are installed.
const js = require("@eslint/js");
const globals = require("globals");

const MARKUP_SINKS = ["innerHTML", "outerHTML", "insertAdjacentHTML", "write"];

module.exports = [
  js.configs.recommended,
  {rules: {"eqeqeq": "error", "prefer-const": "error", "no-var": "error", "max-len": ["error", 120]}},
  {
    files: ["server/web/*.js"],
    languageOptions: {globals: globals.browser},
    rules: {"no-restricted-properties": ["error", ...MARKUP_SINKS.map((property) => ({property}))]},
  },
  {files: ["tests/**/*.js"], languageOptions: {sourceType: "commonjs", globals: globals.node}},
  {files: ["tests/e2e/validator/*.js"], rules: {"max-len": "off"}},
];
