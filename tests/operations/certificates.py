import subprocess

from tests.operations.processes import system_program


def self_signed(folder, name):
    """A certificate for this host name, which is its own authority, and its key."""
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    kind = "IP" if name[0].isdigit() else "DNS"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    naming = ["-subj", f"/CN={name}", "-addext", f"subjectAltName={kind}:{name}"]
    command = [system_program("openssl", "openssl"), *request.split(), *naming, "-out", certificate, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    return certificate, key
