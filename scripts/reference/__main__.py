from scripts.reference.pages import FOLDER, fresh_pages

for name, text in fresh_pages().items():
    if (FOLDER / name).read_text(encoding="utf-8") != text:
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
        print(f"Rewrote docs/reference/{name}")
