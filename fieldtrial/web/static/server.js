// Asking the server. Its answer is lines of JSON: any progress, and then `done` or `fault`.

const GONE =
  "fieldtrial does not answer. If it has stopped, run fieldtrial serve again, and use the page that it opens.";

// Null if `signal` cancels it: the server then stops the work.
export async function ask(path, body, signal, progressed = () => {}) {
  try {
    const response = await fetch(path, { method: "POST", body, signal });
    for await (const message of lines(response)) {
      if (!message.progress) return message;
      progressed(message.progress);
    }
  } catch {
    if (signal?.aborted) return null;
  }
  return { fault: { text: GONE } };
}

async function* lines(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let piece = await reader.read(); !piece.done; piece = await reader.read()) {
    const whole = (rest + piece.value).split("\n");
    rest = whole.pop();
    yield* whole.map((line) => JSON.parse(line));
  }
  if (rest) yield JSON.parse(rest);
}

export const address = (key) => `files/${key.split("/").map(encodeURIComponent).join("/")}`;
