/** Random choices and made-up words. The same seed gives the same ones on any JVM. */
final class Dice {
    private static final String[] SYLLABLES = {
        "ba", "cor", "del", "fen", "gri", "hol", "ka", "lum",
        "mer", "nov", "pra", "quin", "ros", "tal", "ver", "wick",
    };

    private long state;

    Dice(long seed) {
        state = seed;
    }

    /** From 0 to bound - 1. It scales the high half of a linear congruential generator. */
    int below(int bound) {
        state = state * 6364136223846793005L + 1442695040888963407L;
        return (int) ((state >>> 32) * bound >>> 32);
    }

    /** From least to most, both included. */
    int between(int least, int most) {
        return least + below(most - least + 1);
    }

    /** As below, but small numbers are popular: the lowest tenth gets a third of the choices. */
    int popular(int bound) {
        return below(1 + below(bound));
    }

    String word(int syllables) {
        StringBuilder word = new StringBuilder();
        for (int i = 0; i < syllables; i++) {
            word.append(SYLLABLES[below(SYLLABLES.length)]);
        }
        word.setCharAt(0, Character.toUpperCase(word.charAt(0)));
        return word.toString();
    }
}
