namespace Pagetide.Core.Discovery;

/// <summary>
/// A shell's patterns: *, ? and [...] within one name, and ** for any number of directories. A name that equals its
/// pattern always matches, and a backslash is a letter, as systemd's cgroups are full of them.
/// </summary>
internal static class Glob
{
    public static bool IsPattern(ReadOnlySpan<char> text) => text.ContainsAny("*?[");

    /// <summary>Whether the pattern matches the path, or a directory above it.</summary>
    public static bool Covers(ReadOnlySpan<char> pattern, ReadOnlySpan<char> path) => Match(pattern, path, false);

    /// <summary>Whether it matches the path itself.</summary>
    public static bool MatchesPath(ReadOnlySpan<char> pattern, ReadOnlySpan<char> path) => Match(pattern, path, true);

    private static bool Match(ReadOnlySpan<char> pattern, ReadOnlySpan<char> path, bool isWhole)
    {
        // Where to go on from if the last ** has to take one more name.
        ReadOnlySpan<char> afterStars = default, taken = default;
        bool hasStars = false;
        while (Next(ref pattern) is var wanted && (!wanted.IsEmpty || (isWhole && path.ContainsAnyExcept('/'))))
        {
            if (wanted is "**")
            {
                hasStars = true;
                afterStars = pattern;
                taken = path;
            }
            else if (Next(ref path) is var name && (name.IsEmpty || !Matches(wanted, name)))
            {
                if (!hasStars || Next(ref taken).IsEmpty)
                {
                    return false;
                }

                pattern = afterStars;
                path = taken;
            }
        }

        return true;
    }

    /// <summary>For one name.</summary>
    public static bool Matches(ReadOnlySpan<char> pattern, ReadOnlySpan<char> name)
    {
        (int next, int afterStar, int taken) = (0, -1, 0);
        for (int letter = 0; letter < name.Length;)
        {
            if (next < pattern.Length && pattern[next] == '*')
            {
                (afterStar, taken) = (++next, letter);
            }
            else if (LengthIfMatched(pattern[next..], name[letter]) is int length and > 0)
            {
                (next, letter) = (next + length, letter + 1);
            }
            else if (afterStar < 0)
            {
                return pattern.SequenceEqual(name);
            }
            else
            {
                (next, letter) = (afterStar, ++taken);
            }
        }

        return !pattern[next..].ContainsAnyExcept('*') || pattern.SequenceEqual(name);
    }

    private static ReadOnlySpan<char> Next(scoped ref ReadOnlySpan<char> path)
    {
        path = path.TrimStart('/');
        ReadOnlySpan<char> name = path.IndexOf('/') is int slash and >= 0 ? path[..slash] : path;
        path = path[name.Length..];
        return name;
    }

    private static int LengthIfMatched(ReadOnlySpan<char> pattern, char letter)
    {
        int first = pattern is ['[', '!' or '^', ..] ? 2 : 1;
        int end = pattern is ['[', ..] && pattern.Length > first ? pattern[(first + 1)..].IndexOf(']') : -1;
        if (end < 0)
        {
            return pattern is [char wanted, ..] && (wanted == '?' || wanted == letter) ? 1 : 0;
        }

        bool isListed = false;
        for (ReadOnlySpan<char> set = pattern.Slice(first, end + 1); !set.IsEmpty;)
        {
            bool isRange = set is [_, '-', _, ..];
            isListed |= letter >= set[0] && letter <= set[isRange ? 2 : 0];
            set = set[(isRange ? 3 : 1)..];
        }

        return isListed == (first == 1) ? first + end + 2 : 0;
    }
}
