% Settings for `lilypond -dinclude-settings`: list each score's notes instead of engraving it.
% A line is "score", or "note STAFF VOICE MOMENT LENGTH PLACE KEY LETTER METRE TIED",
% or "tie VOICE MOMENT" for a whole chord. Times are in whole notes, and grace notes are left out.

#(define listing (open-output-file "notes.txt"))

#(define (write-listed . words)
   (for-each (lambda (word) (format listing "~a " word)) words)
   (newline listing)
   (force-output listing))

#(define numbered '())

#(define (number-of context)
   (unless (memq context numbered) (set! numbered (cons context numbered)))
   (length (memq context numbered)))

#(define (note-lister voice)
   (define (moment) (ly:context-current-moment voice))
   (define (list-note engraver event)
     (let ((pitch (ly:event-property event 'pitch #f))
           (metre (ly:context-property voice 'timeSignatureFraction '(4 . 4))))
       (when (and pitch (zero? (ly:moment-grace (moment))))
         (write-listed
          "note" (number-of (ly:context-parent voice)) (number-of voice)
          (ly:moment-main (moment))
          (ly:moment-main (ly:event-property event 'length))
          (ly:moment-main (ly:context-property voice 'measurePosition))
          (+ 60 (ly:pitch-semitones pitch))
          (ly:pitch-notename pitch)
          (format #f "~a/~a" (car metre) (cdr metre))
          (count (lambda (each) (ly:in-event-class? each 'tie-event))
                 (ly:event-property event 'articulations))))))
   (define (list-tie engraver event)
     (when (zero? (ly:moment-grace (moment)))
       (write-listed "tie" (number-of voice) (ly:moment-main (moment)))))
   (make-performer (listeners (note-event . list-note) (tie-event . list-tie))))

#(define (list-music music)
   (write-listed "score")
   (ly:run-translator
    (fold (lambda (step music) (step music)) #{ \unfoldRepeats $music #} toplevel-music-functions)
    #{ \midi { \context { \Voice \consists #note-lister } } #}))

#(define (list-score score) (list-music (ly:score-music score)))

#(define toplevel-music-handler list-music)
#(define toplevel-score-handler list-score)
#(define book-music-handler (lambda (book music) (list-music music)))
#(define book-score-handler (lambda (book score) (list-score score)))
#(define bookpart-music-handler book-music-handler)
#(define bookpart-score-handler book-score-handler)
#(define toplevel-book-handler (lambda (book) #f))
#(define toplevel-bookpart-handler (lambda (part) #f))
#(define toplevel-text-handler (lambda (text) #f))
