let line = '';

/** The Date field (RFC 9110 §6.6.1), made once a second. */
export function dateLine(): string {
  if (line === '') {
    const now = new Date();
    line = ['Date: ', now.toUTCString(), '\r\n'].join('');
    // Not a reactor's timer: this follows the wall clock, and must not keep the process alive.
    setTimeout(forget, 1000 - now.getMilliseconds()).unref();
  }
  return line;
}

function forget(): void {
  line = '';
}
