import java.util.List;
import java.util.Map;

/** Serialises maps, lists and strings. Netty has no JSON writer, and nothing else need be installed. */
final class Json {
    static StringBuilder write(StringBuilder out, Object value) {
        String separator = "";
        if (value instanceof Map<?, ?> map) {
            out.append('{');
            for (Map.Entry<?, ?> entry : map.entrySet()) {
                write(write(out.append(separator), entry.getKey()).append(':'), entry.getValue());
                separator = ",";
            }
            return out.append('}');
        }
        if (value instanceof List<?> list) {
            out.append('[');
            for (Object item : list) {
                write(out.append(separator), item);
                separator = ",";
            }
            return out.append(']');
        }
        String text = value.toString();
        out.append('"');
        for (int i = 0; i < text.length(); i++) {
            char c = text.charAt(i);
            if (c < ' ' || c > '~' || c == '"' || c == '\\') out.append(String.format("\\u%04x", (int) c));
            else out.append(c);
        }
        return out.append('"');
    }
}
