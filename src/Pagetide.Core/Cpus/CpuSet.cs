using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace Pagetide.Core.Cpus;

/// <summary>
/// A set of CPU numbers, laid out as the kernel's affinity mask. A value, so that a tick allocates none.
/// </summary>
internal struct CpuSet : IEquatable<CpuSet>
{
    /// <summary>The largest NR_CPUS that Linux can be built with.</summary>
    public const int Capacity = 8192;

    private const int WordCount = Capacity / 64;

    private Words _words;

    public static CpuSet All
    {
        get
        {
            CpuSet all = default;
            ((Span<ulong>)all._words).Fill(ulong.MaxValue);
            return all;
        }
    }

    public readonly bool IsEmpty => !((ReadOnlySpan<ulong>)_words).ContainsAnyExcept(0UL);

    public readonly int Count
    {
        get
        {
            int count = 0;
            foreach (ulong word in _words)
            {
                count += BitOperations.PopCount(word);
            }

            return count;
        }
    }

    public static CpuSet Of(params ReadOnlySpan<int> cpus)
    {
        CpuSet set = default;
        foreach (int cpu in cpus)
        {
            set.Add(cpu);
        }

        return set;
    }

    public static bool TryParse(string text, out CpuSet set) => TryParse(Encoding.UTF8.GetBytes(text), out set);

    // 0-3,8,10-11
    public static bool TryParse(ReadOnlySpan<byte> text, out CpuSet set)
    {
        set = default;
        text = text.Trim(" \t\r\n\0"u8);
        if (text.IsEmpty)
        {
            return true;
        }

        foreach (Range part in text.Split((byte)','))
        {
            ReadOnlySpan<byte> range = text[part];
            int dash = range.IndexOf((byte)'-');
            if (!int.TryParse(dash < 0 ? range : range[..dash], out int first)
                || !int.TryParse(range[(dash + 1)..], out int last)
                || first > last || last >= Capacity)
            {
                set = default;
                return false;
            }

            for (int cpu = first; cpu <= last; cpu++)
            {
                set.Add(cpu);
            }
        }

        return true;
    }

    public static CpuSet operator &(CpuSet left, in CpuSet right)
    {
        for (int i = 0; i < WordCount; i++)
        {
            left._words[i] &= right._words[i];
        }

        return left;
    }

    public static CpuSet operator |(CpuSet left, in CpuSet right)
    {
        for (int i = 0; i < WordCount; i++)
        {
            left._words[i] |= right._words[i];
        }

        return left;
    }

    public static CpuSet operator -(CpuSet left, in CpuSet right)
    {
        for (int i = 0; i < WordCount; i++)
        {
            left._words[i] &= ~right._words[i];
        }

        return left;
    }

    public static bool operator ==(in CpuSet left, in CpuSet right) => left.Equals(right);

    public static bool operator !=(in CpuSet left, in CpuSet right) => !left.Equals(right);

    public void Add(int cpu) => _words[cpu / 64] |= 1UL << cpu;

    public readonly bool Contains(int cpu) => (uint)cpu < Capacity && (_words[cpu / 64] & (1UL << cpu)) != 0;

    /// <summary>The lowest member above <paramref name="cpu"/>, or -1.</summary>
    public readonly int After(int cpu)
    {
        for (int next = cpu + 1; next < Capacity; next = (next | 63) + 1)
        {
            ulong rest = _words[next / 64] >> next;
            if (rest != 0)
            {
                return next + BitOperations.TrailingZeroCount(rest);
            }
        }

        return -1;
    }

    public readonly CpuSet OrIfEmpty(in CpuSet fallback) => IsEmpty ? fallback : this;

    public readonly int[] ToArray()
    {
        int[] cpus = new int[Count];
        for (int i = 0, cpu = -1; i < cpus.Length; i++)
        {
            cpus[i] = cpu = After(cpu);
        }

        return cpus;
    }

    public readonly bool Equals(CpuSet other) => ((ReadOnlySpan<ulong>)_words).SequenceEqual(other._words);

    public override readonly bool Equals(object? obj) => obj is CpuSet other && Equals(other);

    public override readonly int GetHashCode()
    {
        HashCode hash = default;
        hash.AddBytes(MemoryMarshal.AsBytes<ulong>(_words));
        return hash.ToHashCode();
    }

    /// <summary>The kernel's list form, such as <c>0-3,8</c>.</summary>
    public override readonly string ToString()
    {
        StringBuilder text = new();
        for (int first = After(-1); first >= 0;)
        {
            int last = first;
            while (Contains(last + 1))
            {
                last++;
            }

            text.Append(text.Length > 0 ? "," : "").Append(first).Append(last > first ? $"-{last}" : "");
            first = After(last);
        }

        return text.ToString();
    }

    [InlineArray(WordCount)]
    private struct Words
    {
        private ulong _element;
    }
}
