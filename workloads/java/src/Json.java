import java.math.BigDecimal;

/** Writes one JSON object. Its text comes from Dice, so none needs escaping. */
final class Json {
    private final StringBuilder text = new StringBuilder("{");
    private boolean isFirst = true;

    private StringBuilder next() {
        if (!isFirst) {
            text.append(',');
        }
        isFirst = false;
        return text;
    }

    private StringBuilder name(String name) {
        return next().append('"').append(name).append("\":");
    }

    Json add(String name, String value) {
        name(name).append('"').append(value).append('"');
        return this;
    }

    Json add(String name, long value) {
        name(name).append(value);
        return this;
    }

    Json addMoney(String name, long cents) {
        name(name).append(BigDecimal.valueOf(cents, 2).toString());
        return this;
    }

    Json beginList(String name) {
        name(name).append('[');
        isFirst = true;
        return this;
    }

    Json endList() {
        text.append(']');
        isFirst = false;
        return this;
    }

    /** An object in a list. */
    Json beginEntry() {
        next().append('{');
        isFirst = true;
        return this;
    }

    Json endEntry() {
        text.append('}');
        isFirst = false;
        return this;
    }

    String finish() {
        return text.append('}').toString();
    }
}
