// The library takes 20 ms to load, which every command would pay for an import. The bundler keeps a require lazy.
module.exports = (text) => (/^[ -~]*$/.test(text) ? text.length : require('string-width').default(text));
