using System.Buffers.Text;
using System.Diagnostics.CodeAnalysis;

namespace Pagetide.Linux.Native;

/// <summary>Walks the blank-separated words of kernel text.</summary>
internal ref struct Fields(ReadOnlySpan<byte> text)
{
    /// <summary>More than any real counter, and small enough that sums of a few stay in range.</summary>
    public const long LargestNumber = 1L << 60;

    private ReadOnlySpan<byte> _rest = text;

    public readonly ReadOnlySpan<byte> Rest => _rest.TrimStart(Blanks);

    private static ReadOnlySpan<byte> Blanks => " \t\r\n"u8;

    public static long? ToNumber(ReadOnlySpan<byte> word) =>
        Utf8Parser.TryParse(word, out ulong number, out int used) && used == word.Length
            ? (long)Math.Min(number, LargestNumber)
            : null;

    /// <summary>The words after <paramref name="key"/>, on the first line that starts with it and a blank.</summary>
    public static Fields After(ReadOnlySpan<byte> key, ReadOnlySpan<byte> text)
    {
        foreach (Range line in text.Split((byte)'\n'))
        {
            Fields fields = new(text[line]);
            if (fields.Next().SequenceEqual(key))
            {
                return fields;
            }
        }

        return default;
    }

    /// <summary>The next word, or an empty span at the end.</summary>
    public ReadOnlySpan<byte> Next()
    {
        ReadOnlySpan<byte> rest = Rest;

        // The kernel does not escape a carriage return in a name, so one inside a word does not end it.
        int end = rest.IndexOfAny(" \t\n"u8);
        end = end < 0 ? rest.Length : end;
        _rest = rest[end..];
        return rest[..end].TrimEnd((byte)'\r');
    }

    public long? NextNumber() => ToNumber(Next());

    /// <summary>
    /// A number that is only ever compared, and keeps all 64 bits: BeeGFS and overlayfs use them in inodes.
    /// </summary>
    public long? NextId() => ulong.TryParse(Next(), out ulong id) ? unchecked((long)id) : null;

    [UnscopedRef]
    public ref Fields Skip(int count)
    {
        for (int i = 0; i < count; i++)
        {
            Next();
        }

        return ref this;
    }
}
