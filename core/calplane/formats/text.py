"""From a file's bytes to its text."""

from pathlib import Path

from calplane.errors import InputError


def read_bytes(path: Path) -> bytes:
    if path.is_dir():
        raise InputError(f"{path} is a folder, but a file is needed.")
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} could not be read: {error.strerror}. Check the name and its permissions.") from error


def read_text(path: Path) -> str:
    content = read_bytes(path)
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        guess = from_bytes(content).best()
        text = content.decode("latin-1") if guess is None else str(guess)
    return text.replace("\r\n", "\n").replace("\r", "\n")
