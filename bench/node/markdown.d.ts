declare module "*.md" {
  const compiled: object;
  export default compiled;
}
