// The page that stands alone: everything that it shows is in it.

new Review().show(JSON.parse(element("state").textContent));
