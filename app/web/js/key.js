// The API key. It stays in this browser's storage, and never appears in a link.

const NAME = "volcast-key";
const dialog = document.getElementById("key-dialog");
const form = document.getElementById("key-form");

const storedKey = () => sessionStorage.getItem(NAME) ?? localStorage.getItem(NAME);

export function authorization() {
  const key = storedKey();
  return key ? { Authorization: `Bearer ${key}` } : {};
}

export function askForKey(reason = "An administrator makes keys with the command volcast keys.") {
  if (dialog.open) return;
  form.reset();
  document.getElementById("key-reason").textContent = reason;
  document.getElementById("key-forget").hidden = !storedKey();
  dialog.showModal();
}

export function onKeyChange(listener) {
  function store(key, storage) {
    for (const each of [sessionStorage, localStorage]) each.removeItem(NAME);
    if (key) storage.setItem(NAME, key);
    form.reset();
    dialog.close();
    listener();
  }
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    store(form.key.value.trim(), form.remember.checked ? localStorage : sessionStorage);
  });
  document.getElementById("key-forget").addEventListener("click", () => store(null));
  document.getElementById("key-cancel").addEventListener("click", () => dialog.close());
  document.getElementById("key-button").addEventListener("click", () => askForKey());
}
