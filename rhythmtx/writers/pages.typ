// Lays systems of music on pages. Users' words come as JSON, so that they are never read as markup.
#let job = json("job.json")
#let credits = (job.title, job.part).filter(words => words != "").join(" – ")

#set document(title: credits, author: if job.composer == "" { () } else { job.composer }, date: none)
#set text(font: job.font, size: 11pt)
#set page(
  width: job.width * 1mm,
  height: job.height * 1mm,
  margin: (x: job.side * 1mm, y: job.top * 1mm),
  header: context if here().page() > 1 {
    set text(size: 9pt)
    block(width: 100%, height: 1.2em, clip: true, inset: (top: 0.2em), align(center + top, credits))
  },
  footer: context {
    set text(size: 9pt)
    grid(
      columns: (2em, 1fr, 2em),
      [],
      align(center, if here().page() == 1 { text(size: 8pt, job.copyright) }),
      align(right, if counter(page).final().first() > 1 { counter(page).display() }),
    )
  },
  footer-descent: 20%,
)

#let heading = {
  set block(spacing: 0pt)
  align(center, text(size: if job.title.len() > 60 { 14pt } else { 20pt }, job.title))
  v(4mm)
  grid(
    columns: (1fr, 1fr),
    text(size: 13pt, weight: "bold", job.part), align(right + bottom, job.composer),
  )
  v(2mm)
}

// Each page takes as many systems as fit, and shares out what is left over between them.
#context {
  let (width, height) = ((job.width - 2 * job.side) * 1mm, (job.height - 2 * job.top) * 1mm)
  let gap = job.gap * 1mm
  let room = height - measure(heading, width: width).height
  let pages = ((room: room, systems: ()),)
  for (index, shape) in job.systems.enumerate() {
    let tall = shape * width
    if pages.last().systems.len() > 0 and tall > pages.last().room {
      pages.push((room: height, systems: ()))
    }
    tall = calc.min(tall, pages.last().room)
    pages.last().systems.push(image(str(index) + ".svg", height: tall, width: tall / shape))
    pages.last().room -= tall + gap
  }
  for (number, (room, systems)) in pages.enumerate() {
    if number > 0 { pagebreak() }
    let spare = calc.min((room + gap) / calc.max(systems.len() - 1, 1), job.most_spare * 1mm)
    block(height: height, breakable: false, {
      set block(spacing: 0pt)
      if number == 0 { heading }
      stack(spacing: gap + spare, ..systems)
    })
  }
}
