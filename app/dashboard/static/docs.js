// Starts Swagger UI. Its validator is off, since that would call a server on the internet.

document.documentElement.classList.toggle("dark-mode", matchMedia("(prefers-color-scheme: dark)").matches);

// Only the browser knows the sub-path that a proxy has put the service under, and “Try it out” must call it there.
const servers = [{ url: new URL(".", location.href).href.replace(/\/$/, "") }];
const description = await (await fetch("openapi.json")).json();

SwaggerUIBundle({
  spec: { ...description, servers },
  dom_id: "#reference",
  deepLinking: true,
  validatorUrl: null,
  defaultModelsExpandDepth: 0,
});
