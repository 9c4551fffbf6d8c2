"""Makes fixtures/protected.* again. Run it with LibreOffice's Python, which has `uno`."""

import subprocess
import tempfile
import time
import uuid
from pathlib import Path

import uno
from com.sun.star.beans import NamedValue, PropertyValue
from com.sun.star.connection import NoConnectException

FILTERS = {"xlsx": "Calc MS Excel 2007 XML", "xls": "MS Excel 97", "ods": "calc8"}


def properties(**values):
    return tuple(PropertyValue(Name=name, Value=value) for name, value in values.items())


def secret(suffix):
    if suffix != "xlsx":
        return {"Password": "rack"}
    data = (NamedValue("CryptoType", "Standard"), NamedValue("OOXPassword", "rack"))
    return {"EncryptionData": uno.Any("[]com.sun.star.beans.NamedValue", data)}


def connect(address):
    local = uno.getComponentContext()
    resolver = local.ServiceManager.createInstance("com.sun.star.bridge.UnoUrlResolver")
    for _ in range(120):
        try:
            office = resolver.resolve(f"uno:{address}StarOffice.ServiceManager")
            return office.createInstance("com.sun.star.frame.Desktop")
        except NoConnectException:
            time.sleep(0.5)
    raise TimeoutError("LibreOffice did not start")


def main():
    address = f"pipe,name=rackplan{uuid.uuid4().hex};urp;"
    with tempfile.TemporaryDirectory() as profile:
        options = [f"-env:UserInstallation={Path(profile).as_uri()}", f"--accept={address}"]
        with subprocess.Popen(["soffice", "--headless", *options]):
            desktop = connect(address)
            try:
                book = desktop.loadComponentFromURL(
                    "private:factory/scalc", "_blank", 0, properties(Hidden=True)
                )
                book.Sheets[0].getCellByPosition(0, 0).String = "Rack"
                for suffix, name in FILTERS.items():
                    path = Path(__file__).resolve().parent / "fixtures" / f"protected.{suffix}"
                    book.storeToURL(path.as_uri(), properties(FilterName=name, **secret(suffix)))
                book.close(True)
            finally:
                desktop.terminate()


if __name__ == "__main__":
    main()
