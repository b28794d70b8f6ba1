import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;

/** As much of HTTP/1.1 as the load needs: GETs, kept alive, and perhaps pipelined. */
final class Http {
    private static final String METHOD = "GET /", END = "\r\n\r\n";

    private Http() {}

    /** Answers the whole requests before `input`'s position, and leaves it the rest. */
    static ByteBuffer answerAll(ByteBuffer input, Warehouse warehouse) {
        String text = new String(input.array(), 0, input.position(), StandardCharsets.ISO_8859_1);
        StringBuilder answers = new StringBuilder();
        int start = 0;
        for (int end; (end = text.indexOf(END, start)) >= 0; start = end + END.length()) {
            String body = answer(text.substring(start, text.indexOf('\r', start)), warehouse);
            answers.append("HTTP/1.1 200 OK\r\nContent-Type: application/json\r\nContent-Length: ");
            answers.append(body.length()).append(END).append(body);
        }
        input.flip().position(start).compact();
        if (!input.hasRemaining()) {
            throw new IllegalArgumentException("a request has over " + input.capacity() + " bytes");
        }
        return ByteBuffer.wrap(answers.toString().getBytes(StandardCharsets.ISO_8859_1));
    }

    private static String answer(String line, Warehouse warehouse) {
        int slash = line.indexOf('/', METHOD.length()), space = line.indexOf(' ', METHOD.length());
        if (!line.startsWith(METHOD) || slash < 0 || space < slash) {
            throw new IllegalArgumentException("not GET /KIND/CUSTOMER: " + line);
        }
        Kind kind = Kind.named(line.substring(METHOD.length(), slash));
        Customer customer = warehouse.customer(Integer.parseInt(line, slash + 1, space, 10));
        if (kind == null || customer == null) {
            throw new IllegalArgumentException("no such kind or customer: " + line);
        }
        Json json = new Json();
        kind.serve(warehouse, customer, json);
        return json.finish();
    }
}
